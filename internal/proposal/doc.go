// Package proposal reads and writes changes to the RPKI that are not yet published:
// SLURM files, exports, Krill deltas, CSV rows and signed objects.
package proposal
