package main

import (
	"errors"
	"fmt"
	"net"

	"github.com/spf13/cobra"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/report/console"
)

func (a *app) consoleCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "console",
		Short: "Browse a store's incidents, prefixes and ASes in a web console",
		Long: `Serve a web console for one data set, until interrupted. It changes nothing unless you give --triage.
To listen on an address other than loopback it needs a token: set LEAKSCOPE_CONSOLE_TOKEN or console.token.
'leakscope serve' has the same console built in.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return a.console(cmd) },
	}
	flags := cmd.Flags()
	storeFlags(flags)
	listsFlags(flags)
	consoleFlags(flags)
	overrideFlag(flags)
	listFlag(flags, contextdata.IRR.Flag(), contextdata.IRR.Key, contextdata.IRR.Help)
	settingFlag(flags, "http-listen", "console.listen", "`ADDR` to listen on (default \""+console.DefaultConfig().Listen+"\")")
	switchFlag(flags, "allow-unauthenticated", "console.allow_unauthenticated", "listen on an address other than loopback without a token")
	return cmd
}

func (a *app) console(cmd *cobra.Command) (err error) {
	cfg := a.cfg.Console.Config
	if err := cfg.CheckListen(cfg.Listen); err != nil {
		return usageErrorf("%w", err)
	}
	given, err := a.givenData(cmd.Flags())
	if err != nil {
		return err
	}
	s, err := a.readStore(cmd)
	if errors.Is(err, store.ErrNoStore) {
		// It may be started before the first analyze, and its pages say what to do next.
		a.log.Warn(fmt.Sprintf("there is no store %s; starting an empty one", a.cfg.Store))
		s, err = a.openStore(cmd)
	}
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.Close()) }()
	c, err := console.New(console.Options{
		Config: cfg, Store: s, Dataset: a.cfg.Dataset, Detect: a.cfg.Detect.Config, Verify: a.cfg.Validation.Config, Log: a.log,
		Override: a.cfg.Override, Data: given, Contacts: a.cfg.Contacts, Version: version(), Files: a.cfg.ListFiles(),
	})
	if err != nil {
		return err
	}
	c.Prepare(cmd.Context())
	listener, err := net.Listen("tcp", cfg.Listen)
	if err != nil {
		return fmt.Errorf("%w; choose another address with --http-listen", err)
	}
	a.log.Info(fmt.Sprintf("the console is at http://%s/; stop it with Ctrl-C", listener.Addr()))
	return c.Serve(cmd.Context(), listener)
}
