package main

import (
	"time"

	"github.com/spf13/pflag"

	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/text/when"
)

// keyAnnotation names the annotation that holds the configuration key of a flag.
const keyAnnotation = "leakscope_config_key"

// bind makes a flag, when it is given, set a key of the configuration.
func bind(flags *pflag.FlagSet, name, key string) {
	if err := flags.SetAnnotation(name, keyAnnotation, []string{key}); err != nil {
		panic(err)
	}
}

// settingFlag adds a flag that sets one key of the configuration.
func settingFlag(flags *pflag.FlagSet, name, key, usage string) {
	flags.String(name, "", usage)
	bind(flags, name, key)
}

// listFlag adds a repeatable flag that sets one list of the configuration.
func listFlag(flags *pflag.FlagSet, name, key, usage string) {
	flags.StringArray(name, nil, usage)
	bind(flags, name, key)
}

// switchFlag adds a flag without a value that turns on one key of the configuration.
func switchFlag(flags *pflag.FlagSet, name, key, usage string) {
	flags.Bool(name, false, usage)
	bind(flags, name, key)
}

// storeFlags adds --store and --dataset.
func storeFlags(flags *pflag.FlagSet) {
	settingFlag(flags, "store", "store", "embedded ClickHouse `DIR`, or a server's http(s) URL (default: your data directory)")
	settingFlag(flags, "dataset", "dataset", "`NAME` of the data set (default \"default\")")
}

// clusterFlag adds --cluster to a command that may create a store.
func clusterFlag(flags *pflag.FlagSet) {
	settingFlag(flags, "cluster", "clickhouse.cluster", "create the store's tables across the ClickHouse cluster of this `NAME`")
}

// contextFlags adds the flags that name RPKI and AS data.
func contextFlags(flags *pflag.FlagSet) {
	for _, kind := range contextdata.Kinds {
		listFlag(flags, kind.Flag(), kind.Key, kind.Help)
	}
	overrideFlag(flags)
}

func overrideFlag(flags *pflag.FlagSet) {
	listFlag(flags, "as-rel-override", "as_rel_override", "`FILE` of links in CAIDA's format that win over the AS relationships; repeatable")
}

// listsFlags adds the flags that name watch and ignore lists.
func listsFlags(flags *pflag.FlagSet) {
	listFlag(flags, "watch", "detect.watch_files", "`FILE` of your prefixes and ASes, with their expected origins and upstreams; repeatable")
	listFlag(flags, "ignore", "detect.ignore_files", "`FILE` of known cases to silence; repeatable")
}

func contactsFlag(flags *pflag.FlagSet) {
	listFlag(flags, "contacts", "contacts", "`FILE` of whom to call at other networks, shown with an incident; repeatable")
}

// consoleFlags adds the flags of the console, alone or in the daemon.
func consoleFlags(flags *pflag.FlagSet) {
	contactsFlag(flags)
	switchFlag(flags, "triage", "console.triage", "let the console acknowledge, dismiss and mute incidents")
}

// validationFlags adds the flags that say how routes are validated.
func validationFlags(flags *pflag.FlagSet) {
	settingFlag(flags, "aspa-procedure", "validation.aspa_procedure", "ASPA `PROCEDURE`: current, draft-11 or draft-07 (default current)")
	settingFlag(flags, "rov-origin", "validation.rov_origin", "`RULE` for a route's origin: path (RFC 6811) or aggregator (default path)")
	listFlag(flags, "slurm", "validation.slurm", "local exceptions to the RPKI, a SLURM `FILE`; repeatable")
	switchFlag(flags, "drop-expired", "validation.drop_expired", "leave out RPKI payloads whose expiry time has passed")
}

// timeFlag is a flag that holds a time, zero until it is given.
type timeFlag struct{ time.Time }

func (f *timeFlag) Set(text string) (err error) {
	f.Time, err = when.Parse(text, time.Now())
	return err
}

func (f *timeFlag) String() string {
	if f.IsZero() {
		return ""
	}
	return f.Format(time.RFC3339)
}

func (*timeFlag) Type() string { return "TIME" }
