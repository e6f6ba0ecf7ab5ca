// Package chart draws the pictures of reports and the console as SVG.
//
// Pictures carry classes and no styles, so they follow the stylesheet of
// package doc in light and dark and pass a strict content security policy.
// Charts over time are laid out in percentages and have no viewBox: they fill
// any width while their labels keep their size.
package chart
