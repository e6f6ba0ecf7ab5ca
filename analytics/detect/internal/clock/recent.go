package clock

// RecentPeriod is the length of the periods by which a [Recent] counts.
const RecentPeriod = 5 * Minute

// Recent counts what happened in the present period and in the one before.
type Recent struct {
	// Period is the number of the period that Latest is for.
	Period, Latest, Previous uint32
}

// At returns the counts as they stand at a time.
func (r Recent) At(now Time) Recent {
	switch period := now / RecentPeriod; period - r.Period {
	case 0:
		return r
	case 1:
		return Recent{Period: period, Previous: r.Latest}
	default:
		return Recent{Period: period}
	}
}

// Sum adds up both periods.
func (r Recent) Sum() uint32 { return r.Latest + r.Previous }
