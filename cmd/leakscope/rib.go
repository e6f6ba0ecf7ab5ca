package main

import "github.com/spf13/cobra"

func (a *app) ribCommand() *cobra.Command {
	return &cobra.Command{Use: "rib"}
}
