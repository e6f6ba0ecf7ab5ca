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
	switchFlag(flags, "strict", "repository.strict", "reject the whole of a certificate that claims more than its issuer holds, as RFC 6487 does")
	switchFlag(flags, "legacy-profiles", "repository.legacy_profiles", "accept ASPAs and other objects in superseded profiles")
	switchFlag(flags, "allow-private", "repository.allow_private", "fetch from addresses that are not public, such as loopback")
}

// relyingPartyFlags adds repositoryFlags and --at. Once the flags are parsed,
// the result gives the relying party's settings.
func (a *app) relyingPartyFlags(flags *pflag.FlagSet) func() validate.Config {
	var at timeFlag
	repositoryFlags(flags)
	flags.Var(&at, "at", "validate as of this time (default: now)")
	return func() validate.Config {
		cfg := a.cfg.Repository.Config
		cfg.At = at.Time
		cfg.Log = a.log
		return cfg
	}
}

func (a *app) logProblems(problems []validate.Problem) {
	for _, p := range problems {
		a.log.Warn(p.String())
	}
}

// adviseAt suggests --at if offline data fails because it has expired.
func adviseAt(err error, cfg validate.Config) error {
	if errors.Is(err, validate.ErrLapsed) && len(cfg.Offline) > 0 {
		return fmt.Errorf("%w; for data of a past day, give the time that it was fetched with --at", err)
	}
	return err
}
