package evidence

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestEveryTagHasARowOfItsOwn(t *testing.T) {
	validName := regexp.MustCompile(`^[a-z0-9_]+$`)
	for tag := range Count {
		if named, _ := Named(tag.String()); !validName.MatchString(tag.String()) || named != tag {
			t.Errorf("tag %d has the name %q; give it a row with a name of its own, in lower case", tag, tag)
		}
		if text := tag.Text(64511, 64496, 3); text == "" || strings.ContainsAny(text, "{}") {
			t.Errorf("%s has the text %q; use {suspect}, {as} and {n} once each at most", tag, text)
		}
	}
}

func TestSetOperations(t *testing.T) {
	const first, middle, last = Tag(0), Count / 2, Count - 1
	a, b := Of(last, first), Of(middle, last)
	for name, c := range map[string]struct {
		got  Set
		want []Tag
	}{
		"Union":     {a.Union(b), []Tag{first, middle, last}},
		"Intersect": {a.Intersect(b), []Tag{last}},
		"Minus":     {a.Minus(b), []Tag{first}},
		"Without":   {a.Without(first, middle), []Tag{last}},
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
