// Package export reads and writes the files in which relying parties publish
// validated payloads.
//
// [Read] tells the dialects of rpki-client, Routinator, FORT, StayRTR, OctoRPKI
// and the RIPE NCC's validator and archive apart by content, compressed or not.
// A [Timeline] picks, from many dated files, the data that held at a given
// time. [SLURM] applies local exceptions.
//
// A file is read whole or not at all, since a missing ROA would make a valid route
// not found, or even invalid. The limits are 2 GiB after decompression; five
// million ROA payloads, providers and listed prefixes, or rows of CSV; 500,000
// ASPAs and prefix lists, of 200,000 members each; 200,000 SLURM filters; 64 KiB
// for a string or a CSV line; and 32 levels of nesting.
package export
