package doc

import (
	"fmt"
	"html/template"
	"strings"

	"github.com/leakscope/leakscope/internal/text/tabular"
)

// Text is a run of spans.
type Text []Span

// Span is a piece of text in one style.
type Span struct {
	Text  string
	Style Style
	Tone  Tone
	// Href is a path in the console, a fragment of this document or the address of a
	// web page. A document that stands alone leaves out the paths.
	Href string
	// Picture, if set, takes the place of the text in HTML.
	Picture template.HTML
}

// isWeb reports whether the span links to a web page by its whole address.
func (s Span) isWeb() bool {
	return strings.HasPrefix(s.Href, "https://") || strings.HasPrefix(s.Href, "http://")
}

// Style says what kind of text a span is. It doubles as its CSS class.
type Style string

// The styles. The zero value is ordinary text.
const (
	Code   Style = "code"
	Strong Style = "strong"
	Quiet  Style = "quiet"
	// Caption is quiet, and has a line of its own where there is room for one.
	Caption Style = "caption"
	Badge   Style = "badge"
	// External is a link to another site. Plain text shows its address in place of its label.
	External Style = "external"
	// lineBreak is a separator that HTML shows as a new line.
	lineBreak Style = "break"
)

// Tone says what a colour should convey. It doubles as a CSS class.
type Tone string

// The tones. The zero value conveys nothing.
const (
	Bad     Tone = "bad"
	Warning Tone = "warning"
	Good    Tone = "good"
	Neutral Tone = "neutral"
	Faint   Tone = "faint"
	Info    Tone = "info"
	Other   Tone = "other"
)

// Plain returns s as ordinary text.
func Plain(s string) Text { return Text{{Text: s}} }

// Plainf returns formatted ordinary text.
func Plainf(format string, args ...any) Text { return Plain(fmt.Sprintf(format, args...)) }

// Styled returns s in a style.
func Styled(style Style, s string) Text { return Text{{Text: s, Style: style}} }

// Label returns s as a coloured badge.
func Label(tone Tone, s string) Text { return Text{{Text: s, Style: Badge, Tone: tone}} }

// Link returns s as a link.
func Link(href, s string) Text { return Text{{Text: s, Href: href}} }

// Fill returns pattern with each "{}" replaced by the next of parts.
func Fill(pattern string, parts ...Text) Text {
	var t Text
	for _, part := range parts {
		var before string
		before, pattern, _ = strings.Cut(pattern, "{}")
		t = append(append(t, Span{Text: before}), part...)
	}
	return append(t, Span{Text: pattern})
}

// Join returns parts with a separator between them.
func Join(parts []Text, separator string) Text { return join(parts, Span{Text: separator}) }

// Lines returns parts that each have a line where there is room, and else a comma between them.
func Lines(parts ...Text) Text { return join(parts, Span{Text: ", ", Style: lineBreak}) }

func join(parts []Text, separator Span) Text {
	var t Text
	for i, part := range parts {
		if i > 0 {
			t = append(t, separator)
		}
		t = append(t, part...)
	}
	return t
}

// String returns the text on one line, without styles.
func (t Text) String() string {
	var b strings.Builder
	for _, span := range t {
		if span.Style == External {
			span.Text = span.Href
		}
		b.WriteString(span.Text)
	}
	return tabular.Printable(b.String())
}
