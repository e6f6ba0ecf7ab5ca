// Package human writes numbers and sizes for a person to read.
package human
