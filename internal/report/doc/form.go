package doc

import (
	"slices"
	"strings"
)

// Form asks for the parameters of the page that shows it. Only the console
// has forms.
type Form struct {
	Action string
	Fields []Field
	Submit string
	// More is the label under which the minor fields are folded away.
	More string
}

// Field is a text box, or a menu if it has choices. One without a label is hidden.
type Field struct {
	Name, Label, Value, Hint string
	Choices                  []Choice
	// Mistake says what is wrong with the value.
	Mistake string
	// Minor fields are folded away until one of them has a value.
	Minor bool
}

// Choice is an entry of a menu.
type Choice struct{ Value, Label string }

// Forms returns the forms among blocks, at any depth.
func Forms(blocks []Block) (forms []Form) {
	for _, block := range blocks {
		switch b := block.(type) {
		case Form:
			forms = append(forms, b)
		case Fold:
			forms = append(forms, Forms(b.Blocks)...)
		case Pair:
			forms = append(forms, Forms(slices.Concat(b[:]...))...)
		}
	}
	return forms
}

// Asks reports whether the form has a box or a menu for a parameter.
func (f Form) Asks(name string) bool {
	return slices.ContainsFunc(f.Fields, func(field Field) bool { return field.Name == name && field.Label != "" })
}

// Part returns the minor fields, or the others.
func (f Form) Part(minor bool) []Field {
	return slices.DeleteFunc(slices.Clone(f.Fields), func(field Field) bool { return field.Minor != minor })
}

// Unfolded reports whether a minor field has a value, other than the first of its menu.
func (f Form) Unfolded() bool {
	return slices.ContainsFunc(f.Part(true), func(field Field) bool {
		return field.Value != "" && (len(field.Choices) == 0 || field.Value != field.Choices[0].Value)
	})
}

// Option is a choice as a menu shows it.
type Option struct {
	Choice
	Selected bool
}

// Options returns the entries of a menu. The value selects one in any letter case. A value that
// is none of them becomes one, so that a menu never shows another filter than the one in force.
func (f Field) Options() []Option {
	var options []Option
	value, found := strings.TrimSpace(f.Value), false
	for _, c := range f.Choices {
		selected := !found && strings.EqualFold(c.Value, value)
		options, found = append(options, Option{c, selected}), found || selected
	}
	if !found && value != "" {
		options = append(options, Option{Choice{value, value}, true})
	}
	return options
}
