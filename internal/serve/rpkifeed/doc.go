// Package rpkifeed keeps a daemon's RPKI data current.
//
// A [Feed] joins what its sources say (RTR caches, watched files, URLs and
// functions), applies SLURM and publishes each new snapshot. A source's data
// stays until new data is whole, or until the source has been unreadable for
// the expiry time.
package rpkifeed
