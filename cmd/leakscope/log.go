package main

import (
	"context"
	"io"
	"log/slog"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/text/tabular"
)

func newLogger(w io.Writer, cfg config.Log) *slog.Logger {
	if cfg.Format == "json" {
		return slog.New(slog.NewJSONHandler(w, &slog.HandlerOptions{Level: cfg.Level}))
	}
	return slog.New(&plainHandler{w: w, level: cfg.Level})
}

// plainHandler writes each record as one line for a person at a terminal: no
// time, and a level only where it is a warning or worse.
type plainHandler struct {
	w     io.Writer
	level slog.Level
	attrs []slog.Attr
}

func (h *plainHandler) Enabled(_ context.Context, level slog.Level) bool { return level >= h.level }

func (h *plainHandler) Handle(_ context.Context, r slog.Record) error {
	var line strings.Builder
	switch {
	case r.Level >= slog.LevelError:
		line.WriteString("error: ")
	case r.Level >= slog.LevelWarn:
		line.WriteString("warning: ")
	}
	line.WriteString(r.Message)
	r = r.Clone()
	r.AddAttrs(h.attrs...)
	r.Attrs(func(a slog.Attr) bool {
		line.WriteString(" " + a.String())
		return true
	})
	_, err := io.WriteString(h.w, tabular.Printable(line.String())+"\n")
	return err
}

func (h *plainHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return &plainHandler{h.w, h.level, slices.Concat(h.attrs, attrs)}
}

func (h *plainHandler) WithGroup(string) slog.Handler { return h }
