// Package rpkifeed keeps a daemon's RPKI data current.
//
// A [Feed] merges the payloads of its sources (RTR caches, watched files, URLs
// and the built-in relying party), applies SLURM and publishes each new
// snapshot. A source's data stays in use until a complete new set has been read,
// or until the source has been unreadable for the expiry time.
package rpkifeed
