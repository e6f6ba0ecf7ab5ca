package chart

import (
	"fmt"
	"html/template"
	"strings"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/text/tabular"
)

// canvas collects the elements of one picture.
type canvas struct{ b strings.Builder }

// draw appends markup. It escapes every string and tone among args.
func (c *canvas) draw(format string, args ...any) {
	for i, arg := range args {
		switch text := arg.(type) {
		case string:
			args[i] = template.HTMLEscapeString(tabular.Printable(text))
		case doc.Tone:
			args[i] = template.HTMLEscapeString(string(text))
		}
	}
	fmt.Fprintf(&c.b, format, args...)
}

// close ends the outermost <svg> element and returns the picture.
func (c *canvas) close() template.HTML { return template.HTML(c.b.String() + "</svg>") }
