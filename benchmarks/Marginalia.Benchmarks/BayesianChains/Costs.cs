using System.Diagnostics;
using Marginalia.Data;
using Marginalia.Learning;
using Marginalia.Models.Sequences;
using Marginalia.Numerics;
using static Marginalia.Benchmarks.BayesianChains.BayesianChainsCommand;

namespace Marginalia.Benchmarks.BayesianChains;

/// <summary>The time and memory of the Bayesian methods.</summary>
internal static class Costs
{
    /// <summary>The mean time of 30 passes with 45 states.</summary>
    public static void Passes(string path)
    {
        SequenceData data = SequenceData.Read(path);
        double Milliseconds(TrainingMethod method, int? batchSize, int threads)
        {
            var options = new HmmOptions { States = 45, Steps = 30, Restarts = 1, Method = method, BatchSize = batchSize };
            return 1000 * data.StepCount / Hmm.Train(data, options with { Threads = threads }).Summary.TokensPerSecond;
        }

        int[] threads = [1, Environment.ProcessorCount];
        _ = Milliseconds(TrainingMethod.Em, null, threads[1]);
        double[] em = Array.ConvertAll(threads, count => Milliseconds(TrainingMethod.Em, null, count));
        Header("Method", "One thread", "All threads");
        Row(["em", .. em.Select(time => $"{time:0} ms")]);
        foreach ((TrainingMethod method, int? batchSize) in new (TrainingMethod, int?)[]
        {
            (TrainingMethod.Variational, null), (TrainingMethod.Collapsed, null), (TrainingMethod.Collapsed, 1),
            (TrainingMethod.Gibbs, null),
        })
        {
            Row([
                ChoiceNames.Of(method) + (batchSize is null ? "" : $" --batch-size {batchSize}"),
                .. threads.Select(count => Milliseconds(method, batchSize, count))
                .Zip(em, (time, ofEm) => $"{time:0} ms ({time / ofEm:0.00} × EM)"),
            ]);
        }
    }

    /// <summary>The tool's peak memory over 300 minibatches, beside that of one pass of EM.</summary>
    public static void Memory(string path)
    {
        using var folder = new ScratchFolder();
        (string text, string model) = (folder.PathOf("text.txt"), folder.PathOf("model"));
        string[] train = ["train", "hmm", text, "--out", model, "--states", "45", "--restarts", "1"];
        string[] lines = File.ReadAllLines(path);
        Header("Copies", "File", "scvi", "svi", "em");
        foreach (int copies in (int[])[1, 4, 16])
        {
            File.WriteAllLines(text, Enumerable.Repeat(lines, copies).SelectMany(copy => copy));
            string Peak(string method, string steps) =>
                $"{Measured.Tool([.. train, "--method", method, "--steps", steps]).PeakBytes / 1e6:0} MB";
            Row($"{copies}", $"{new FileInfo(text).Length / 1e6:0} MB", Peak("scvi", "300"), Peak("svi", "300"), Peak("em", "1"));
        }
    }

    /// <summary>The time to draw a new path through 4,000 steps, given the parameters of so many equally likely states.</summary>
    public static void SamplerTime()
    {
        const int Sweeps = 12;
        Header("States", "particle-gibbs", "particle-gibbs, prior proposal", "beam");
        foreach (int states in (int[])[25, 50, 100, 200, 400])
        {
            var random = new Random(states);
            int[] path = [.. Enumerable.Range(0, 4000).Select(_ => random.Next(states))];
            Matrix<double> values = Matrix.Of(path.Length, 1, (step, _) => path[step] + random.NextDouble());
            var data = new Observations([0, path.Length]) { Values = values };
            var steps = new SampledSteps(NumberPrior.For(EmissionKind.Gaussian, data, 0, null), data);
            double[] weights = [.. Enumerable.Repeat((1 - 1e-6) / states, states), 1e-6];
            string Time(IPathSampler sampler) => $"{Enumerable.Range(0, Sweeps).Min(sweep =>
            {
                var chain =
                    new DrawnChain(steps, steps.Count(path, states), weights, new(Gamma: 1, Alpha: states, Kappa: 0), random);
                long started = Stopwatch.GetTimestamp();
                sampler.Resample(chain, [.. path], new RandomStream(sweep));
                return Stopwatch.GetElapsedTime(started).TotalMilliseconds;
            }):0.0} ms";
            Row(
                $"{states}",
                Time(new ParticleSampler(10, ParticleProposal.Posterior)),
                Time(new ParticleSampler(10, ParticleProposal.Prior)),
                Time(new BeamSampler()));
        }
    }
}
