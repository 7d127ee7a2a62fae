using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Learning.Summaries;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Models.Topics;

/// <summary>
/// The truncation-free step for the HDP (Wang and Blei 2012, S.2): Gibbs sampling of a batch's words, with the topics
/// integrated out, in turn with its tables and the shared sticks. A summary's allocation statistic is the tables.
/// </summary>
internal sealed class TruncationFreeTopics(StickTopics model, double gamma, int most) : TruncationFreeRule(model.Family.Features)
{
    private const int Sweeps = 5;
    private const int MostNewTopics = 32;

    private readonly Arena<double> memory = new();

    public override (Summary Batch, double Objective) Summarise(
        Summary current, ReadOnlyMemory<int> items, ItemSource source, RandomStream random)
    {
        memory.Reset();
        int room = Math.Max(current.Components, Math.Min(most, current.Components + MostNewTopics));
        var sampler =
            new Sampler(model, gamma, current, source.Load(items.Span), room, new Random((int)random.NextBits()), memory);
        double objective = sampler.Sweep();
        for (int sweep = 1; sweep < Sweeps; sweep++)
        {
            sampler.Sweep();
        }

        return (sampler.Summarise(), objective);
    }

    /// <summary>One batch's chain.</summary>
    internal sealed class Sampler
    {
        private const int None = -1;

        private readonly StickTopics model;
        private readonly double gamma;
        private readonly Random random;
        private readonly double[] earlierTables;
        private readonly (int Document, int Word)[] tokens;
        private readonly int[] words;

        // The batch's distinct words × topics, and their sums: pseudo-counts from the prior, the past and this batch.
        private readonly Matrix<double> byWord;
        private readonly double[] totals;
        private readonly Matrix<double> byDocument;

        // alpha times each topic's shared weight, and times the weight of all those not yet opened.
        private readonly double[] prior;
        private readonly double[] tables;
        private double rest;
        private int open;

        public Sampler(
            StickTopics model, double gamma, Summary past, ItemBatch items, int room, Random random, Arena<double> memory)
        {
            (this.model, this.gamma, this.random, open) = (model, gamma, random, past.Components);
            (int Document, int Word)[] all = [.. Enumerable.Range(0, items.Count).SelectMany(item =>
                items.Words(item).ToArray().Zip(items.Counts(item).ToArray())
                    .SelectMany(entry => Enumerable.Repeat((item, entry.First), (int)Math.Ceiling(entry.Second))))];
            words = [.. all.Select(token => token.Word).Distinct().Order()];
            tokens = Array.ConvertAll(all, token => (token.Document, Array.BinarySearch(words, token.Word)));
            Topics = Array.ConvertAll(tokens, _ => None);
            (byWord, byDocument) = (memory.Take(words.Length, room), memory.TakeZeros(items.Count, room));
            (totals, prior, tables, earlierTables) = (new double[room], new double[room], new double[room], new double[room]);
            past.Allocation.CopyTo(earlierTables, 0);
            for (int topic = 0; topic < room; topic++)
            {
                totals[topic] = (model.WordPrior * model.Family.Features) + (topic < open ? past.Counts[topic] : 0);
                for (int word = 0; word < words.Length; word++)
                {
                    byWord[word, topic] = model.WordPrior + (topic < open ? past.Table[topic, words[word]] : 0);
                }
            }

            DrawSticks();
        }

        /// <summary>Each token's topic.</summary>
        public int[] Topics { get; }

        /// <summary>Draws every token's topic, and then the tables and sticks. Gives the tokens' log predictive chance.</summary>
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public double Sweep()
        {
            double[] chances = new double[prior.Length];
            double log = 0;
            for (int token = 0; token < tokens.Length; token++)
            {
                Move(token, -1);
                Span<double> weights = chances.AsSpan(0, open);
                TensorPrimitives.Add<double>(byDocument[tokens[token].Document][..open], prior.AsSpan(0, open), weights);
                double mass = Kernels<double>.Best.Sum(weights) + rest;
                TensorPrimitives.Multiply<double>(weights, byWord[tokens[token].Word][..open], weights);
                TensorPrimitives.Divide<double>(weights, totals.AsSpan(0, open), weights);
                double total = Kernels<double>.Best.Sum(weights) + (open < prior.Length ? rest / model.Family.Features : 0);
                log += Math.Log(total / mass);
                double left = random.NextDouble() * total;
                int topic = 0;
                while (topic < Math.Min(open, prior.Length - 1) && (left -= weights[topic]) >= 0)
                {
                    topic++;
                }

                Topics[token] = topic < open ? topic : Open();
                Move(token, 1);
            }

            Array.Clear(tables);
            for (int place = 0; place < byDocument.Rows * open; place++)
            {
                int customers = (int)byDocument[place / open, place % open];
                tables[place % open] += customers > 1 ? Seating.NewTables(prior[place % open], 0, customers, random) : customers;
            }

            DrawSticks();
            return log;
        }

        public Summary Summarise()
        {
            var summary = new Summary(open, model.Family.Features) { Items = byDocument.Rows };
            tables.AsSpan(0, open).CopyTo(summary.Allocation);
            for (int token = 0; token < tokens.Length; token++)
            {
                summary.Table[Topics[token], words[tokens[token].Word]]++;
                summary.Counts[Topics[token]]++;
            }

            return summary;
        }

        private void Move(int token, int sign)
        {
            if (Topics[token] is not None and var topic)
            {
                byWord[tokens[token].Word, topic] += sign;
                byDocument[tokens[token].Document, topic] += sign;
                totals[topic] += sign;
            }
        }

        // The new topics differ only in their sticks, so a token passes each with the chance that its stick leaves.
        private int Open()
        {
            double share;
            do
            {
                share = 1 - Math.Pow(1 - random.NextDouble(), 1 / gamma);
                (prior[open++], rest) = (Math.Max(TopicModel.LeastAlpha, rest * share), rest * (1 - share));
            }
            while (open < prior.Length && random.NextDouble() >= share);

            return open - 1;
        }

        private void DrawSticks()
        {
            double[] logs = model.Shared.DrawLogs(Summary.Sum(earlierTables, tables)[..open], random);
            for (int topic = 0; topic < open; topic++)
            {
                prior[topic] = Math.Max(TopicModel.LeastAlpha, model.Alpha * Math.Exp(logs[topic]));
            }

            rest = Math.Max(TopicModel.LeastAlpha, model.Alpha * (1 - logs.Sum(Math.Exp)));
        }
    }
}
