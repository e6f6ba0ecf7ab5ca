package fact

import (
	"regexp"
	"slices"
	"testing"
)

func TestEveryFactHasANameOfItsOwn(t *testing.T) {
	validName := regexp.MustCompile(`^[a-z0-9_]+$`)
	for f := range Count {
		if named, _ := Named(f.String()); !validName.MatchString(f.String()) || named != f {
			t.Errorf("fact %d has the name %q; give it one of its own, in lower case", f, f)
		}
	}
}

func TestSetOperations(t *testing.T) {
	const first, middle, last = Fact(0), Count / 2, Count - 1
	a, b := Of(last, first), Of(middle, last)
	for name, c := range map[string]struct {
		got  Set
		want []Fact
	}{
		"Union":     {a.Union(b), []Fact{first, middle, last}},
		"Intersect": {a.Intersect(b), []Fact{last}},
		"Minus":     {a.Minus(b), []Fact{first}},
		"Without":   {a.Without(first, middle), []Fact{last}},
	} {
		if got := slices.Collect(c.got.All()); !slices.Equal(got, c.want) {
			t.Errorf("%s gives %v, want %v", name, got, c.want)
		}
	}
}

func TestStoredSetKeepsUnknownNames(t *testing.T) {
	s := Parse("irr_invalid valley bogon")
	s.Add(Novel)
	if s.Set != Of(Valley, Novel) || s.Names() != "valley novel irr_invalid bogon" {
		t.Errorf("got %v and %q", slices.Collect(s.All()), s.Names())
	}
}
