using Marginalia.Models.Common;

namespace Marginalia.Models.Sequences;

/// <summary>
/// The sizes and windows of pruned EM. A run spends its first part doubling the states, with a window so narrow that the noise
/// finds good states and no sentence meets its own counts again. Towards its end the window widens, which makes the tables
/// accurate.
/// </summary>
/// <param name="CorpusTokens">The tokens of an epoch.</param>
/// <param name="BatchTokens">The tokens of a step.</param>
/// <param name="States">The states that were asked for, or null to choose them.</param>
/// <param name="MostStates">The most to choose.</param>
internal sealed record PrunedPlan(double CorpusTokens, double BatchTokens, int? States, int MostStates)
{
    public const int FirstStates = 32;

    /// <summary>The counts are brought up to date this often in a window.</summary>
    public const double UpdatesPerWindow = 2.5;

    /// <summary>The share of a run after which it has all its states.</summary>
    public const double Grown = 0.4;

    private const int MostChosenStates = 32_768;

    // After about so many epochs a fresh run adds more than a longer one.
    private const double EpochsOfMember = 13;

    // The time of a token grows about as this power of the states.
    private const double CostPower = 0.25;

    /// <summary>The tokens of a run without a wall-clock budget, unless a limit ends it sooner.</summary>
    public double DefaultTokens => Math.Min(Math.Max(10 * CorpusTokens, 1000 * BatchTokens), Math.Max(CorpusTokens, 2e8));

    /// <summary>The most states of a run that is one of several.</summary>
    public int MemberStates => MostStates / 2;

    /// <summary>The most runs in a <see cref="Committee"/>. A model whose size is given is one run.</summary>
    public int MostRuns => States is null && MemberStates >= PrunedEstimate.StatesForMostClasses
        ? Math.Clamp(MostChosenStates / MemberStates, 1, 16)
        : 1;

    /// <summary>The runs to divide a budget among, which would have so many tokens at the present size.</summary>
    public int RunsFor(double tokens, int present) => (int)Math.Clamp(
        tokens * Math.Pow((double)present / MemberStates, CostPower) / (EpochsOfMember * CorpusTokens), 1, MostRuns);

    /// <summary>The time of a token after so many, beside one at the first size, in a run without a wall-clock budget.</summary>
    public double RelativeCost(double tokensSeen)
    {
        double states =
            StatesFor(DefaultTokens) * Math.Pow(Math.Min(1, Progress(tokensSeen % (1.01 * DefaultTokens)) / Grown), 1.5);
        return Math.Pow(Math.Max(1, states / 256), 0.4);
    }

    /// <summary>The most states that a corpus can fill.</summary>
    public static int Fillable(long tokens) => Sizes.Round(Math.Clamp(tokens / 220.0, FirstStates, MostChosenStates));

    /// <summary>The states that a run of so many tokens can train.</summary>
    public int StatesFor(double tokens) =>
        States ?? Sizes.Round(Math.Clamp(0.011 * Math.Pow(tokens, 0.75), FirstStates, MostStates));

    /// <summary>The same for a run that would have so many tokens at its present size, and will slow down as it grows.</summary>
    public int StatesFor(double tokens, int present)
    {
        int states = StatesFor(tokens);
        for (int round = 0; round < 3; round++)
        {
            states = StatesFor(tokens * Math.Pow((double)present / states, CostPower));
        }

        return states;
    }

    /// <summary>The size that follows the present one, and the share of the run at which it is due.</summary>
    public static (int States, double Due) Next(int present, int last)
    {
        int next = last <= 2.5 * present ? last : 2 * present;
        return (next, Grown * Math.Pow((double)next / last, 2.0 / 3));
    }

    /// <summary>The share of the growth that a run without a wall-clock budget has done, on the scale of the whole run.</summary>
    public double Progress(double tokensSeen) =>
        tokensSeen / Math.Min(DefaultTokens, 2500 / Grown * StatesFor(DefaultTokens));

    /// <summary>The window at the end of a run of so many tokens.</summary>
    public double Widest(double tokens) => Math.Min(CorpusTokens / 2, tokens / 12);

    /// <summary>The tokens over which counts fade by a factor of e.</summary>
    /// <param name="states">The present states.</param>
    /// <param name="tokens">The tokens of the whole run.</param>
    /// <param name="left">Those that are still to come.</param>
    public double Window(int states, double tokens, double left)
    {
        double first = Math.Min(CorpusTokens / 100, 20_000);
        double narrow = Math.Min(CorpusTokens / 30, first * Math.Pow((double)states / FirstStates, 0.38));
        double widest = Widest(tokens);
        double widening = 2 * widest * Math.Pow(Math.Max(1, tokens / (30 * widest)), 0.25);
        return Math.Max(
            Math.Max(narrow, UpdatesPerWindow * BatchTokens), widest / Math.Pow(1 + (Math.Max(0, left) / widening), 2));
    }
}
