package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/serve"
	"github.com/leakscope/leakscope/internal/serve/discover"
)

func (a *app) watchCommand() *cobra.Command {
	var (
		watch      serve.Watch
		configFile string
		noBrowser  bool
	)
	cmd := &cobra.Command{
		Use:   "watch AS|PREFIX...",
		Short: "Monitor a network from its AS number alone, with no router",
		Long: `Find the prefixes and upstreams of an AS at RIPEstat, print them and what is already wrong,
follow them on RIS Live, and send alerts on hijacks, leaks, outages and RPKI changes. RPKI and
AS data that no flag gives is downloaded and kept fresh. In all else it is serve, with its flags.

What it learns is kept, so a restart does not take a new prefix or upstream for normal.
Entries of --watch and --config win over those that it learns.`,
		Example: `  leakscope watch AS64496 --webhook env:HOOK_URL
  leakscope watch 203.0.113.0/24 2001:db8::/32 --rtr 127.0.0.1:323
  leakscope watch AS64496 --write-config leakscope.yaml`,
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			watch.Out = cmd.OutOrStdout()
			watch.Targets, err = discover.ParseTargets(args)
			switch {
			case err != nil:
				return usageErrorf("%w", err)
			case len(watch.Targets) == 0:
				return usageErrorf("name an AS or a prefix to watch, as in: leakscope watch AS64496")
			case cmd.Flags().Changed("write-config"):
				return a.writeWatchConfig(cmd, &watch, configFile)
			case !noBrowser && hasDesktop():
				watch.Open = a.openBrowser
			}
			return a.serve(cmd, &watch)
		},
	}
	flags := cmd.Flags()
	serveFlags(flags)
	flags.Lookup("bmp-listen").Usage = "also take BMP on this `ADDR`"
	flags.Lookup("fetch-context").Usage += " (on, unless --fetch-context=false)"
	flags.Lookup("triage").Usage += " (on, unless --triage=false)"
	flags.StringVar(&configFile, "write-config", "", "write the equivalent config for serve to this new `FILE`, and exit")
	flags.BoolVar(&watch.Relearn, "relearn", false, "learn the prefixes and upstreams afresh, in place of those from earlier runs")
	flags.BoolVar(&noBrowser, "no-browser", false, "do not open the console in a browser")
	return cmd
}

func (a *app) writeWatchConfig(cmd *cobra.Command, watch *serve.Watch, path string) error {
	if path == "" {
		return usageErrorf("--write-config needs the name of a file")
	}
	if info, err := os.Stat(path); err == nil && info.Size() > 0 {
		return fmt.Errorf("%s exists and is left as it is; remove it, or give --write-config another name", path)
	}
	learned, err := serve.Learn(cmd.Context(), a.cfg, watch, a.log)
	if err != nil {
		return fmt.Errorf("%w; %s is not written", err, path)
	}
	text, err := config.WatchFile(a.configFile, boundFlags(cmd), learned)
	if err != nil {
		return err
	}
	// It may hold the URL of a webhook.
	if err := os.WriteFile(path, text, 0o600); err != nil {
		return err
	}
	a.log.Info(fmt.Sprintf("wrote %s; start it with: leakscope serve --config %[1]s", path))
	return nil
}

// hasDesktop reports whether a person is at a terminal on this machine's own display.
func hasDesktop() bool {
	display := runtime.GOOS == "darwin" || os.Getenv("DISPLAY") != "" || os.Getenv("WAYLAND_DISPLAY") != ""
	return display && os.Getenv("SSH_CONNECTION") == "" && term.IsTerminal(int(os.Stdin.Fd())) && term.IsTerminal(int(os.Stdout.Fd()))
}

func (a *app) openBrowser(link string) {
	opener := "xdg-open"
	if runtime.GOOS == "darwin" {
		opener = "open"
	}
	// The opener may last as long as the browser does, so nobody waits for it.
	go func() {
		if err := exec.Command(opener, link).Run(); err != nil && !errors.Is(err, exec.ErrNotFound) {
			a.log.Warn("cannot open a browser", "error", err)
		}
	}()
}
