using Marginalia.Distributions;
using Marginalia.Inference.Gaussian;
using Marginalia.Learning;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.BayesianNetworks;

/// <summary>
/// A network's expected counts, and the entropy of the posterior that gave them. The parameters are Dirichlets of the prior plus
/// those counts (Beal 2003, eq. 6.40 to 6.45), or for a point estimate their means, which are the mode in the softmax basis.
/// </summary>
internal sealed record DagEstimate(Completions Data, double Prior, bool IsPoint, double[] Counts, double Entropy)
    : IOnlineEstimate<Completions>
{
    private const int MostIterations = 1000;

    public double FreeParameters => 0;

    /// <summary>The evidence bound, or for a point estimate one on the log likelihood plus the log prior.</summary>
    public double Bound => Entropy + (IsPoint ? Small.Dot(Dirichlets, Weights.Logs) : Normalisers(Dirichlets)) - PriorNormalisers;

    public DagWeights Weights => DagWeights.Of(Shape, Dirichlets, IsPoint);

    public double PriorNormalisers => Shape.Sizes.Select((size, variable) =>
        Shape.RowsOf(variable) * ((size * Gammas.Log(Prior)) - Gammas.Log(size * Prior))).Sum();

    private DagShape Shape => Data.Shape;

    private double[] Dirichlets => Array.ConvertAll(Counts, count => count + Prior);

    /// <summary>The counts under tables that are drawn uniformly.</summary>
    public static DagEstimate Start(Completions data, double prior, bool isPoint, RandomStream random)
    {
        double[] drawn = [.. Enumerable.Range(0, data.Shape.Entries).Select(_ => 1e-9 - Math.Log(1 - random.NextDouble()))];
        return new DagEstimate(data, prior, isPoint, [], 0).Infer(data, DagWeights.Of(data.Shape, drawn, atMean: true));
    }

    public static DagEstimate Read(Completions data, double prior, bool isPoint, ModelFile state) => new(
        data,
        prior,
        isPoint,
        state.Within("counts", 1, data.Shape.Entries, "one for each probability", 0)[0].ToArray(),
        state.Within("entropy", 1, 1, "one number")[0, 0]);

    public DagEstimate Next() => Infer(Data, Weights);

    /// <summary>Iterates until the gain for each row is below a tolerance.</summary>
    public DagEstimate Converged(double tolerance)
    {
        (DagEstimate current, double gain, double bound) = (this, double.PositiveInfinity, Bound);
        for (int done = 0; done < MostIterations && gain > tolerance * Data.Rows.Count; done++)
        {
            current = current.Next();
            gain = current.Bound - bound;
            bound += gain;
        }

        return current;
    }

    public Iteration Improve()
    {
        DagEstimate next = Next();
        return new(next, next.Bound);
    }

    public Iteration Anneal(double share)
    {
        DagEstimate next = Next();
        return new(
            next with { Counts = Array.ConvertAll(next.Counts, count => share * count), Entropy = share * next.Entropy },
            next.Bound);
    }

    public IOnlineEstimate<Completions> Absorb(Completions batch, IOnlineEstimate<Completions> past)
    {
        (DagEstimate seen, var old) = (Infer(batch, Weights), (DagEstimate)past);
        Small.AddScaled(seen.Counts, old.Counts, 1);
        return seen with { Entropy = seen.Entropy + old.Entropy };
    }

    public void WriteTables(ModelFile file)
    {
        Shape.Write(file);
        double[] means = DagWeights.Of(Shape, Dirichlets, atMean: true).Values;
        foreach ((int variable, int size) in Shape.Sizes.Index())
        {
            file.Add(
                Dag.TableName(variable), new Matrix<double>(means, Shape.Offsets[variable], Shape.RowsOf(variable), size, size));
        }

        file.Add("prior", [Prior]);
        if (!IsPoint)
        {
            file.Add("counts", Counts);
        }
    }

    public void SaveState(ModelFile state)
    {
        state.Add("counts", Counts);
        state.Add("entropy", [Entropy]);
    }

    private double Normalisers(double[] dirichlets) => Shape.Rows.Sum(row => LogDirichlet.Normaliser(dirichlets.AsSpan(row)));

    private DagEstimate Infer(Completions data, DagWeights weights)
    {
        double[] counts = new double[Shape.Entries];
        double logTotal = data.Pass(weights, counts);
        return this with { Counts = counts, Entropy = logTotal - Small.Dot(counts, weights.Logs) };
    }
}
