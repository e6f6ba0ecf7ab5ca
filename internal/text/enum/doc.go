// Package enum converts between small enumerations and their names. A value is
// the index of its name.
package enum
