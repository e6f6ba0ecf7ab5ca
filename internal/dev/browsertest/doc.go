// Package browsertest gives a test a tab of headless Chromium.
package browsertest
