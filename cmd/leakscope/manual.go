package main

import (
	"os"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
	"github.com/spf13/pflag"
)

// manualCommand is hidden because only those who build packages need it.
func manualCommand() *cobra.Command {
	return &cobra.Command{
		Use:              "manual DIR",
		Short:            "Write a manual page for each command",
		Long:             "Write a manual page for each command into DIR, dated today or by SOURCE_DATE_EPOCH.",
		Example:          "  leakscope manual ~/.local/share/man/man1",
		Args:             cobra.ExactArgs(1),
		Hidden:           true,
		PersistentPreRun: func(*cobra.Command, []string) {},
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := os.MkdirAll(args[0], 0o755); err != nil {
				return err
			}
			root := cmd.Root()
			root.DisableAutoGenTag = true
			nameValues(root)
			return doc.GenManTree(root, &doc.GenManHeader{Source: "leakscope " + release, Manual: "leakscope manual"}, args[0])
		},
	}
}

// nameValues makes the pages say --rpki=FILE. After the = cobra prints a flag's
// default, which for most is [] or nothing, so this puts the value's name there.
func nameValues(cmd *cobra.Command) {
	cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
		if slices.Contains([]string{"", "[]"}, f.DefValue) {
			f.DefValue, f.Usage = pflag.UnquoteUsage(f)
		}
	})
	for _, sub := range cmd.Commands() {
		nameValues(sub)
	}
}
