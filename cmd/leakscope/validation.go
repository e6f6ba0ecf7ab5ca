package main

import "github.com/spf13/pflag"

// validationFlags adds the flags that say how routes are judged.
func validationFlags(flags *pflag.FlagSet) {
	settingFlag(flags, "aspa-procedure", "validation.aspa_procedure", "ASPA `PROCEDURE`: current, draft-11 or draft-07 (default current)")
	settingFlag(flags, "rov-origin", "validation.rov_origin", "`RULE` for a route's origin: path (RFC 6811) or aggregator (default path)")
	listFlag(flags, "slurm", "validation.slurm", "local exceptions to the RPKI, a SLURM `FILE`; repeatable")
	flags.Bool("drop-expired", false, "leave out RPKI payloads whose expiry time has passed")
	bind(flags, "drop-expired", "validation.drop_expired")
}
