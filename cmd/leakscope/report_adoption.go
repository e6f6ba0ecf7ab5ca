package main

import "github.com/spf13/cobra"

// addAdoptionStudy gives 'report aspas' the flags of the ASPA study.
func addAdoptionStudy(*cobra.Command, *reportOptions) {}
