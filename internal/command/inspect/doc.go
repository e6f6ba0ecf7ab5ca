// Package inspect is the body of "leakscope rpki inspect" and "rpki verify-rsc".
// It describes RPKI objects, and checks files against a signed checklist, as
// text or as JSON.
package inspect
