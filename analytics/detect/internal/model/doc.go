// Package model scores an incident. [Features] describe the incident, and the
// table in rules.go turns them into evidence. The score is the sum of its weights.
package model
