package codec

// Refs stores pointers to shared values as serial numbers, which count from 1
// in the order of [Refs.Define]. The zero value is ready for one read or write.
type Refs[T any] struct {
	values  []*T
	numbers map[*T]int
}

// Define gives *p the next number and returns it, for the caller to read or
// write its fields. A read allocates the value.
func (refs *Refs[T]) Define(r *Record, p **T) *T {
	if r.reading {
		*p = new(T)
		refs.values = append(refs.values, *p)
		return *p
	}
	if refs.numbers == nil {
		refs.numbers = make(map[*T]int)
	}
	refs.numbers[*p] = len(refs.numbers) + 1
	return *p
}

// Pointer reads or writes a pointer. One to a value that was not defined is read as nil.
func (refs *Refs[T]) Pointer(r *Record, f Field, p **T) {
	var number int
	if !r.reading && *p != nil {
		number = refs.numbers[*p]
	}
	Int(r, f, &number)
	if r.reading && r.Require(number >= 0 && number <= len(refs.values)) && number > 0 {
		*p = refs.values[number-1]
	}
}
