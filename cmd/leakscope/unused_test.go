package main

import (
	"bytes"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/leakscope/leakscope/internal/config"
)

// Every command is given random flags, each once or twice. A warning must name
// exactly those whose first value is lost.
func TestNoFlagValueIsDroppedWithoutAWord(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	warnings := 0
	var visit func(*cobra.Command)
	visit = func(cmd *cobra.Command) {
		for _, sub := range cmd.Commands() {
			visit(sub)
		}
		var args []string
		twice := map[string]bool{}
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			for _, value := range []string{"first", "second"}[:random.IntN(3)] {
				args = append(args, "--"+f.Name+"="+value)
				twice[f.Name] = value == "second"
			}
		})
		var log bytes.Buffer
		(&app{log: newLogger(&log, config.Log{})}).warnOfRepeatedFlags(cmd, args)
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			warned := strings.Contains(log.String(), "--"+f.Name+" is given")
			if warned != (twice[f.Name] && !keepsBothValues(f)) {
				t.Errorf("%s --%s: given twice %t, warned %t", cmd.CommandPath(), f.Name, twice[f.Name], warned)
			}
		})
		warnings += strings.Count(log.String(), "\n")
	}
	for range 20 {
		visit(newRoot(nil))
	}
	if warnings == 0 {
		t.Error("no flag drew a warning")
	}
}

// keepsBothValues goes by what the help says, or else by what the flag does.
func keepsBothValues(f *pflag.Flag) bool {
	if f.Value.Type() == "LIST" || strings.Contains(f.Usage, "repeatable") {
		return true
	}
	return f.Value.Set("first") == nil && f.Value.Set("second") == nil && strings.Contains(f.Value.String(), "first")
}
