// Package validate is an RPKI relying party: it walks from trust anchors down
// through certificates and manifests to ROA, ASPA and prefix list payloads.
//
// [Run] validates everything; [Check] validates the chains of given files.
//
// Paths are validated by verified resource sets: a certificate that claims more
// than its issuer holds loses only the excess. [Config.Strict] rejects it whole,
// as RFC 6487 does. A publication point is used entirely or not at all
// (RFC 9286), and if one fails, only the subtree below it is lost.
package validate
