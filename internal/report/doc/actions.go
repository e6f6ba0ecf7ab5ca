package doc

// Actions is a form that changes something. Only the console has them.
type Actions struct {
	// Address is where it is posted.
	Address string
	Fields  []Field
	// Buttons send their value under the name action. Enter in a box presses the first.
	Buttons []Choice
	// Mistake says what is wrong with what was last sent, if that belongs to no field.
	Mistake string
}

func (Actions) template() string { return "actions" }
