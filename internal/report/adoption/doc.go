// Package adoption says what ASPA would have done to leaks, had more networks adopted it.
// [StopLeak] finds the fewest ASPAs that stop one leak, and a [Study] tries given adopters on many.
//
// It chooses which ASPAs exist and which ASes verify. Whether a path is then invalid is for
// package verify to say, through package whatif.
package adoption
