package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/leakscope/leakscope/rpki/validate"
)

func (a *app) rpkiCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "rpki", Short: "Validate the RPKI, and inspect its objects"}
	cmd.AddCommand(a.rpkiValidateCommand(), a.rpkiInspectCommand(), a.rpkiVerifyRSCCommand())
	return cmd
}

// repositoryFlags adds the flags of the built-in relying party.
func repositoryFlags(flags *pflag.FlagSet) {
	listFlag(flags, "tal", "tal", "trust anchor locator, a `FILE` or a directory of them; repeatable")
	listFlag(flags, "offline", "repository.offline", "fetch no repositories, but read this `DIR`, tar file or RRDP snapshot; repeatable")
	settingFlag(flags, "cache", "repository.cache", "keep fetched repositories in this `DIR` (default: your cache directory)")
	for _, f := range []struct{ name, key, usage string }{
		{"strict", "strict", "reject an overclaiming certificate whole, as RFC 6487 does"},
		{"legacy-profiles", "legacy_profiles", "accept ASPAs and other objects in superseded profiles"},
		{"allow-private", "allow_private", "fetch from addresses that are not public, such as loopback"},
	} {
		flags.Bool(f.name, false, f.usage)
		bind(flags, f.name, "repository."+f.key)
	}
}

// relyingPartyFlags adds --at as well, and returns the settings with it once flags are parsed.
func (a *app) relyingPartyFlags(flags *pflag.FlagSet) func() validate.Config {
	var at timeFlag
	repositoryFlags(flags)
	flags.Var(&at, "at", "validate as of this time (default: now)")
	return func() validate.Config {
		cfg := a.cfg.Repository.Config
		cfg.At, cfg.Log = at.Time, a.log
		return cfg
	}
}

func (a *app) logProblems(problems []validate.Problem) {
	for _, p := range problems {
		a.log.Warn(p.String())
	}
}

// adviseAt adds the way out to an error about old offline data.
func adviseAt(err error, cfg validate.Config) error {
	if errors.Is(err, validate.ErrLapsed) && len(cfg.Offline) > 0 {
		return fmt.Errorf("%w; for data of a past day, give the time that it was fetched with --at", err)
	}
	return err
}
