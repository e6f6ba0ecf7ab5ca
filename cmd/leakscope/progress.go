package main

import (
	"log/slog"
	"os"

	"github.com/spf13/cobra"
	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"
)

// progress is a bar that counts bytes. It shows only on a terminal.
type progress struct {
	// log prints above the bar.
	log  *slog.Logger
	bars *mpb.Progress
	bar  *mpb.Bar
}

func (a *app) newProgress(cmd *cobra.Command, label string) *progress {
	tty, isFile := cmd.ErrOrStderr().(*os.File)
	if a.quiet || !isFile || !term.IsTerminal(int(tty.Fd())) || os.Getenv("TERM") == "dumb" {
		return &progress{log: a.log}
	}
	bars := mpb.New(mpb.WithOutput(tty), mpb.WithWidth(40))
	bar := bars.AddBar(0,
		mpb.PrependDecorators(decor.Name(label+" "), decor.Percentage(decor.WC{W: 5})),
		mpb.AppendDecorators(decor.CountersKiloByte("% .0f of % .0f, "), decor.AverageETA(decor.ET_STYLE_GO), decor.Name(" left")))
	return &progress{log: newLogger(bars, a.cfg.Log), bars: bars, bar: bar}
}

func (p *progress) set(done, total int64) {
	if p.bar != nil {
		p.bar.SetTotal(total, false)
		p.bar.SetCurrent(done)
	}
}

// stop takes the bar off the screen.
func (p *progress) stop() {
	if p.bar != nil {
		p.bar.Abort(true)
		p.bars.Wait()
	}
}
