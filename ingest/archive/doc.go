// Package archive finds and downloads the public files that a study of some
// period needs: the routes of a RIPE RIS or RouteViews collector, and the RPKI
// and CAIDA data of the time.
//
// [Client.Plan] works out the files and [Client.Fetch] brings them into a
// cache. A [Follower] watches a collector, or a local directory, for new ones.
// A file that an archive lacks is a [Gap] and not an error.
package archive
