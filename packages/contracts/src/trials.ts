/** What a search decides for one of its candidates, beside the classifier's own parameters. */
export interface SearchSettings {
  /** The line of the portfolio that it is, or descends from. */
  origin: string;
  /** Changes to the learner's usual encoding. The engine's training/local/encoder_fit.py describes them. */
  encoding?: {
    numbers?: "scaled" | "quantiles";
    ramps?: number;
    codes?: boolean;
    pairs?: number;
    ratios?: number;
  };
  /** It learns from this many rows at most. */
  sample?: number;
  /** It learns the logarithm of the label. */
  logarithm?: boolean;
  threads?: number;
  /** The most of the budget that it may take. */
  share?: number;
}

/** What a candidate's training tells the search of how long others will take. */
export interface Trial {
  seconds: number;
  /** Rounds of boosting, or epochs. */
  steps: number;
  /** Whether its time ran out before it had learnt what it could. */
  cut_short: boolean;
}
