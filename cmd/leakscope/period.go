package main

import (
	"time"

	"github.com/leakscope/leakscope/internal/text/when"
)

// endFlag is the --to of a period.
type endFlag struct {
	flag timeFlag
	text string
}

func (f *endFlag) Set(text string) error {
	f.text = text
	return f.flag.Set(text)
}

func (f *endFlag) String() string { return f.flag.String() }

func (f *endFlag) Type() string { return f.flag.Type() }

// after returns the end of the period that starts at from, or zero if there is none.
func (f *endFlag) after(from timeFlag) time.Time { return when.End(from.Time, f.flag.Time, f.text) }
