package main

import "github.com/spf13/cobra"

func (a *app) rpkiCommand() *cobra.Command {
	return &cobra.Command{Use: "rpki"}
}
