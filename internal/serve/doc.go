// Package serve is `leakscope serve`, the daemon that monitors live feeds.
//
//	routers ─ station ─ bmpfeed ─┐             ┌─▶ rows ────────────────────▶ store
//	                             ├─▶ source ───┤                               ▲
//	directories, collectors ─ filefeed         └─▶ observations ─▶ incidents ──┤
//	                                  ▲                                        ▼
//	RTR caches, exports ─ rpkifeed ───┘                    schedule, alert ─▶ notify
//
// Alerts come from the incidents in memory and not from the store, so they
// go out while ClickHouse is unreachable.
//
// This package only joins the parts. A [Daemon] starts, reloads and stops them,
// and each has a file:
//
//	setup.go        the configuration, with every file that it names read
//	listen.go       the BMP and HTTP sockets
//	storage.go      the store, and the run that takes the streams' rows
//	intake.go       the sources, and the adapters that feed them
//	reconcile.go    the store's incidents, for sources that started without them
//	currentdata.go  the RPKI and AS data in use
//	alerts.go       what the alert tracker is shown; conditions.go has the health checks
//	problems.go     what is wrong, for the log, alerts and metrics
//	reports.go      scheduled reports
//	web.go          the console, the health endpoints, status.go and metrics.go
package serve
