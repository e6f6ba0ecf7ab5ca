// Package inspect describes RPKI files, for a person or as JSON.
package inspect
