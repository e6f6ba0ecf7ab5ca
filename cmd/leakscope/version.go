package main

import (
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/leakscope/leakscope/internal/chdb"
)

const release = "1.1.0"

// version returns the release, and the commit if the build recorded it.
func version() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, s := range info.Settings {
			if s.Key == "vcs.revision" {
				return fmt.Sprintf("%s+%.12s", release, s.Value)
			}
		}
	}
	return release
}

func versionCommand() *cobra.Command {
	var engine bool
	cmd := &cobra.Command{
		Use:   "version",
		Short: "Print the version",
		Example: `  leakscope version
  leakscope version --engine`,
		Args: cobra.NoArgs,
		// Do not load the configuration, so that this works when that is broken.
		PersistentPreRun: func(*cobra.Command, []string) {},
		RunE: func(cmd *cobra.Command, _ []string) error {
			if !engine {
				_, err := fmt.Fprintf(cmd.OutOrStdout(), "leakscope %s (%s, %s/%s)\n", version(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
				return err
			}
			path, err := chdb.DefaultFinder(cmd.ErrOrStderr()).Find(cmd.Context())
			if err != nil {
				return err
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), path)
			return err
		},
	}
	cmd.Flags().BoolVar(&engine, "engine", false, "print the path of the embedded ClickHouse engine, after fetching it if need be")
	return cmd
}
