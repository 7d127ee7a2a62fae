using Marginalia.Storage;

namespace Marginalia.Learning.Search;

/// <summary>
/// For a model that is too costly to search with, such as a semi-Markov or a Bayesian one. A plain model is searched for in its
/// place, and the sizes near the best of those are raced again as the real one, which has the last word.
/// </summary>
/// <param name="plain">The search for the plain model.</param>
/// <param name="sizes">The sizes to choose among.</param>
/// <param name="starts">Makes the real model's starts from a size, and the plain fit of that size if there is one.</param>
/// <param name="read">As for <see cref="Ascent"/>.</param>
/// <param name="tokens">The steps that the starts are fitted to.</param>
internal sealed class Finals(
    ComponentSearch plain,
    int[] sizes,
    Func<int, IEstimate?, IEnumerable<IEstimate>> starts,
    Func<ModelFile, IEstimate>? read,
    long tokens) : IStartSearch
{
    private readonly SortedDictionary<int, Runner> winners = [];
    private readonly Race race = new(0.05 + (1e-5 * tokens), MostPasses: 45);

    public IReadOnlyList<double[]> Criteria => [.. winners.Select(pair => new[] { pair.Key, pair.Value.Bic(tokens) })];

    public SearchDoubts Doubts => plain.Doubts;

    private int Leader => winners.MinBy(pair => pair.Value.Bic(tokens)).Key;

    public IEstimate? Best() =>
        winners.Count > 0 ? winners[Leader].Estimate : plain.Best() is { } fit ? starts(plain.Leader, fit).First() : null;

    public IEnumerable<Pause> Run(Func<bool> isLate) => plain.Run(isLate).Concat(Races().TakeWhile(_ => !isLate()));

    private IEnumerable<Pause> Races()
    {
        for (int[] next = plain.Leader > 0 ? [plain.Leader] : []; next.Length > 0;)
        {
            IEstimate? fit = plain.Criteria.Any(row => row[0] == next[0]) ? plain.BestOf(next[0]) : null;
            List<Runner> runners = [.. starts(next[0], fit).Select(start => new Runner(start, read))];
            double target = winners.Count == 0
                ? double.NegativeInfinity
                : (runners[0].Estimate.FreeParameters * Math.Log(tokens) / 2) - (winners[Leader].Bic(tokens) / 2);
            foreach (Pause pause in race.Run(runners, target, finalists: 2))
            {
                yield return pause;
            }

            winners[next[0]] = runners[0];
            next = [.. sizes.Where(size => Math.Abs(size - Leader) == 1 && !winners.ContainsKey(size))];
        }
    }
}
