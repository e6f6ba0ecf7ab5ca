// Package overlay builds a program from the checkout with some of its source
// changed, and leaves the checkout as it is. Tests use it to play a later
// release that really has another field, evidence tag or setting.
package overlay
