package codec

// Refs moves pointers to shared values as their serial numbers. The zero value
// is ready for one record.
type Refs[T any] struct {
	values  []*T
	numbers map[*T]int
}

// Define introduces the value that *p points to, which a read makes, and
// returns it for the caller to describe.
func (r *Refs[T]) Define(c *Codec, p **T) *T {
	if c.reading {
		*p = new(T)
		r.values = append(r.values, *p)
		return *p
	}
	if r.numbers == nil {
		r.numbers = make(map[*T]int)
	}
	r.numbers[*p] = len(r.numbers) + 1
	return *p
}

// Use moves a pointer. One to a value that was not defined is read as nil.
func (r *Refs[T]) Use(c *Codec, p **T) {
	var number int
	if !c.reading && *p != nil {
		number = r.numbers[*p]
	}
	Enum(c, &number, len(r.values)+1)
	if c.reading && number > 0 {
		*p = r.values[number-1]
	}
}
