// Package contacts reads the user's file of whom to call at other networks.
package contacts
