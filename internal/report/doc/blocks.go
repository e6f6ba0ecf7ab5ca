package doc

import (
	"html/template"
	"strings"

	"github.com/leakscope/leakscope/internal/text/tabular"
)

// Document is one report or page.
type Document struct {
	Title string
	// Scope is a line in small print under the title, such as the data set and window.
	Scope  Text
	Blocks []Block
}

// Add appends blocks.
func (d *Document) Add(blocks ...Block) { d.Blocks = append(d.Blocks, blocks...) }

// Block is a part of a document. A renderer leaves out the blocks that its
// format cannot show.
type Block interface {
	// template names the HTML template that draws the block.
	template() string
}

// Heading opens a section.
type Heading struct {
	Text string
	// Anchor is the section's fragment identifier, if anything links to it.
	Anchor string
	// Minor marks a heading within a section.
	Minor bool
}

// Lead is the opening sentence, which gives the main result.
type Lead Text

// Paragraph is running text.
type Paragraph Text

// Aside is running text of lesser weight, such as how a figure was counted.
type Aside Text

// Note is a paragraph set apart under a label.
type Note struct {
	Label string
	Text  Text
	Tone  Tone
}

// List is a list with bullets.
type List []Text

// Facts are a few headline values.
type Facts []Fact

// Fact is a headline value with its label and an optional remark.
type Fact struct {
	Label  string
	Value  Text
	Remark string
}

// Table is a table with a header row.
type Table struct {
	Columns []Column
	Rows    [][]Text
	// Anchor is its fragment identifier, if anything links to it.
	Anchor string
}

// NewTable returns a table with the named columns. A final # marks a column as
// numeric and a final ~ as prose; neither is part of its name.
func NewTable(names ...string) Table {
	var t Table
	for _, name := range names {
		t.Columns = append(t.Columns, Column{
			Name: strings.TrimRight(name, "#~"), Numeric: strings.HasSuffix(name, "#"), Prose: strings.HasSuffix(name, "~"),
		})
	}
	return t
}

// Row appends a row of one cell for each column.
func (t *Table) Row(cells ...Text) { t.Rows = append(t.Rows, cells) }

// Column describes a column of a [Table].
type Column struct {
	Name string
	// Numeric columns are aligned to the right.
	Numeric bool
	// Prose columns may wrap; all others keep to one line.
	Prose bool
	// Href, if set, sorts the table by this column; Sorted says that it is.
	Href   string
	Sorted bool
	// Ascending says that the least comes first.
	Ascending bool
}

// Verbatim is text to be copied as it stands.
type Verbatim string

// lines returns the printable lines of v.
func (v Verbatim) lines() []string {
	lines := strings.Split(strings.TrimRight(string(v), "\n"), "\n")
	for i, line := range lines {
		lines[i] = tabular.Printable(line)
	}
	return lines
}

// Figure is a picture. Only HTML shows it, so what it says must also be in
// the text.
type Figure struct {
	Caption string
	SVG     template.HTML
	Legend  []Key
}

// Key explains one colour of a [Figure].
type Key struct {
	Label string
	Tone  Tone
}

// Pair is two runs of blocks, side by side where there is room.
type Pair [2][]Block

// Fold is a run of blocks that HTML hides until its summary is clicked. The other formats show it whole.
type Fold struct {
	Summary Text
	// Anchor names it, so that it stays as it is when a page refreshes itself.
	Anchor string
	Open   bool
	Blocks []Block
}

// Editor is a form that posts a text, or else a file, under one name. Only the console has editors.
type Editor struct {
	Action, Name      string
	Label, Text, Hint string
	// Mistake says what is wrong with what was last sent.
	Mistake           string
	FileLabel, Submit string
}

// Rows returns the height of the text box, in lines.
func (e Editor) Rows() int { return min(max(strings.Count(e.Text, "\n")+2, 5), 12) }

// Pager leads to the other pages of a long table. Only the console has pagers.
type Pager struct{ Previous, Position, Next string }

func (Heading) template() string   { return "heading" }
func (Lead) template() string      { return "lead" }
func (Paragraph) template() string { return "paragraph" }
func (Aside) template() string     { return "aside" }
func (Note) template() string      { return "note" }
func (List) template() string      { return "list" }
func (Facts) template() string     { return "facts" }
func (Table) template() string     { return "table" }
func (Verbatim) template() string  { return "verbatim" }
func (Figure) template() string    { return "figure" }
func (Pair) template() string      { return "pair" }
func (Fold) template() string      { return "fold" }
func (Form) template() string      { return "form" }
func (Editor) template() string    { return "editor" }
func (Pager) template() string     { return "pager" }
