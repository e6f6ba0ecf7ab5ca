package main

import (
	"context"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"slices"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/serve"
)

func (a *app) serveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Monitor live routers, and send alerts and scheduled reports",
		Long: `Take BMP from routers, or follow RIS Live or new MRT files; validate each route against live RPKI
data, store the verdicts, and send alerts on leaks and hijacks as they happen. query, rib, report and
status work meanwhile. The HTTP listener serves the console, /metrics, /healthz and /readyz.

Signed webhooks, Slack, mail and schedules are set in the --config file. SIGHUP reads it
again; SIGTERM stores what has arrived and stops.`,
		Example: `  leakscope serve --bmp-listen 127.0.0.1:11019 --rtr 127.0.0.1:323
  leakscope serve --bmp-listen 192.0.2.10:11019 --bmp-allow 192.0.2.1 --rpki rpki-client.json
  leakscope serve --follow rrc00 --rtr 127.0.0.1:323 --as-rel caida/ --webhook env:HOOK_URL
  leakscope serve --follow ris-live --watch prefixes.yml --fetch-context
  leakscope serve --config /etc/leakscope/leakscope.yaml`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return a.serve(cmd, nil) },
	}
	serveFlags(cmd.Flags())
	return cmd
}

// serveFlags adds the flags that serve and watch share.
func serveFlags(flags *pflag.FlagSet) {
	settingFlag(flags, "bmp-listen", "serve.bmp.listen", "take BMP on this `ADDR`, or off (default "+serve.DefaultBMP+")")
	listFlag(flags, "bmp-allow", "serve.bmp.allow", "admit only routers at this `ADDRESS` or prefix; repeatable")
	settingFlag(flags, "http-listen", "serve.http.listen", "serve HTTP on this `ADDR`, or off (default "+serve.DefaultHTTP+")")
	listFlag(flags, "rtr", "serve.rtr", "RPKI cache at `ADDR`, host:port or tls://host:port; repeatable")
	listFlag(flags, "follow", "serve.follow", "read new MRT files from this `DIR` or collector, or follow ris-live; repeatable")
	switchFlag(flags, "only-mine", "serve.only_mine", "of followed files, keep only the routes that concern the watch list")
	switchFlag(flags, "fetch-context", "serve.fetch_context", "download the RPKI and AS data that no flag gives, and keep it fresh")
	settingFlag(flags, "record", "serve.record", "record each router's BMP stream under this `DIR`")
	settingFlag(flags, "webhook", "serve.webhook", "post alerts to this `URL`, or to the one in env:NAME or file:PATH")
	settingFlag(flags, "min-severity", "serve.alerts.min_severity", "alert from this `SEVERITY` up: low, medium (default) or high")
	settingFlag(flags, "purge-after", "serve.bmp.purge_after", "drop a disconnected router's routes after this `DURATION` (default 15m)")
	settingFlag(flags, "retention", "serve.retention", "delete rows older than this `DURATION`, such as 90d (default: never)")
	settingFlag(flags, "log-format", "log.format", "log as `text` or json")
	clusterFlag(flags)
	storeFlags(flags)
	contextFlags(flags)
	listsFlags(flags)
	consoleFlags(flags)
	flags.Lookup("rpki").Usage = "RPKI payload export to watch: a `FILE`, a directory or a URL; repeatable"
	validationFlags(flags)
	repositoryFlags(flags)
}

// serve runs the daemon. watch is nil unless it is to work out its watch list.
func (a *app) serve(cmd *cobra.Command, watch *serve.Watch) error {
	// Unhandled, a SIGHUP during a long start would end the process.
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)

	if slices.ContainsFunc(a.cfg.Serve.Follow, config.Follow.IsLive) {
		tightenHeap()
	} else {
		tuneHeap(true)
	}
	ctx, stop := context.WithCancel(cmd.Context())
	defer stop()
	a.log = newDaemonLogger(cmd.ErrOrStderr(), a.cfg.Log)
	d, err := serve.Start(ctx, a.cfg, serve.Options{
		Version: version(), Log: a.log, Now: time.Now, Watch: watch,
		OpenStore: func() (*store.Store, error) { return store.OpenOrDefer(ctx, a.storeConfig(cmd)) },
	})
	if err != nil {
		return err
	}
	go func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-hangups:
				_ = d.Reload(ctx, func() (*config.Config, error) { return a.loadConfig(cmd) }) // It logs the outcome.
			}
		}
	}()
	return d.Run(ctx)
}

// newDaemonLogger gives each line a timestamp, and writes all times in UTC.
func newDaemonLogger(w io.Writer, cfg config.Log) *slog.Logger {
	options := &slog.HandlerOptions{Level: cfg.Level, ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
		if a.Value.Kind() == slog.KindTime {
			a.Value = slog.TimeValue(a.Value.Time().UTC())
		}
		return a
	}}
	if cfg.Format == "json" {
		return slog.New(slog.NewJSONHandler(w, options))
	}
	return slog.New(slog.NewTextHandler(w, options))
}
