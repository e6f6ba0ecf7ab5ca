package main

import (
	"time"

	"github.com/spf13/pflag"

	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/text/when"
)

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

// storeFlags adds --store and --dataset.
func storeFlags(flags *pflag.FlagSet) {
	settingFlag(flags, "store", "store", "embedded ClickHouse `DIR`, or a server's http(s) URL (default: your data directory)")
	settingFlag(flags, "dataset", "dataset", "`NAME` of the data set (default \"default\")")
}

// contextFlags adds the flags that name RPKI and AS data.
func contextFlags(flags *pflag.FlagSet) {
	for _, kind := range contextdata.Kinds {
		listFlag(flags, kind.Flag(), kind.Key, kind.Help)
	}
}

// listsFlags adds the flags that name watch and ignore lists.
func listsFlags(flags *pflag.FlagSet) {
	listFlag(flags, "watch", "detect.watch_files", "`FILE` of your prefixes and ASes, with their expected origins and upstreams; repeatable")
	listFlag(flags, "ignore", "detect.ignore_files", "`FILE` of known cases to silence; repeatable")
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
