package main

import (
	"os"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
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
			return doc.GenManTree(root, &doc.GenManHeader{Source: "leakscope " + release, Manual: "leakscope manual"}, args[0])
		},
	}
}
