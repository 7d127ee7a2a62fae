using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace Marginalia.Numerics.Vectors;

// The inner loop of collapsed Gibbs sampling. Each stage runs over a whole wave, so that one token's latency hides another's.
internal sealed unsafe partial class VectorKernels<T, TVector, TSimd>
{
    [MethodImpl(Hot)]
    public override void DrawTopics(in TopicCounts<T> counts, in TokenWaves tokens, Span<T> changes, Span<T> scratch, ulong seed)
    {
        int width = counts.ByWord.Columns;
        ArgumentOutOfRangeException.ThrowIfNotEqual(width % TSimd.Lanes, 0);
        ArgumentOutOfRangeException.ThrowIfLessThan(changes.Length, width);
        ArgumentOutOfRangeException.ThrowIfLessThan(scratch.Length, (TokenWaves.Widest + 2) * width);
        int* lanes = stackalloc int[TokenWaves.Widest];
        T* targets = stackalloc T[TokenWaves.Widest];
        fixed (T* byWord = &counts.ByWord.Origin, byDocument = &counts.ByDocument.Origin, change = changes, scales = scratch)
        fixed (int* words = tokens.Words, documents = tokens.Documents, topics = tokens.Topics)
        {
            var wave = new Wave { ByWord = byWord, ByDocument = byDocument, Width = width, Changes = change };
            int first = 0;
            foreach (byte size in tokens.Sizes)
            {
                wave.Words = words + first;
                wave.Documents = documents + first;
                wave.Topics = topics + first;
                wave.Size = size;
                first += size;
                wave.Count(-T.One);
                ScaleTopics(in counts, change, scales);
                wave.Weigh(counts.WordPrior, scales, scales + (2 * width), Math.Min(size, tokens.Words.Length - first));
                seed = wave.Draw(scales + (2 * width), counts.Topics, seed, lanes, targets);
                wave.Count(T.One);
            }
        }
    }

    // 1 / (a topic's words + its prior's total), and then the same times its pseudo-count in a document.
    [MethodImpl(Inline)]
    private static void ScaleTopics(in TopicCounts<T> counts, T* changes, T* scales)
    {
        int width = counts.ByWord.Columns;
        TVector least = TSimd.Splat(counts.WordPriorTotal);
        for (int topic = 0; topic < width; topic += TSimd.Lanes)
        {
            TVector words = TSimd.Max(TSimd.Add(Read(counts.Totals, topic), TSimd.Load(changes + topic)), default);
            TVector scale = TSimd.Divide(Constant(1), TSimd.Add(words, least));
            TSimd.Store(scale, scales + topic);
            TSimd.Store(TSimd.Multiply(scale, Read(counts.DocumentPrior, topic)), scales + width + topic);
        }
    }

    private struct Wave
    {
        public T* ByWord;
        public T* ByDocument;
        public T* Changes;
        public nint Width;
        public int* Words;
        public int* Documents;
        public int* Topics;
        public nint Size;

        [MethodImpl(Hot | MethodImplOptions.NoInlining)]
        public readonly void Count(T step)
        {
            Wave wave = this;
            for (nint token = 0; token < wave.Size; token++)
            {
                nint topic = wave.Topics[token];
                wave.ByWord[(wave.Words[token] * wave.Width) + topic] += step;
                wave.ByDocument[(wave.Documents[token] * wave.Width) + topic] += step;
                wave.Changes[topic] += step;
            }
        }

        /// <summary>For each token, the running sums of its topics' weights, in each lane by itself.</summary>
        [MethodImpl(Hot | MethodImplOptions.NoInlining)]
        public readonly void Weigh(T wordPrior, T* scales, T* sums, nint following)
        {
            TVector prior = TSimd.Splat(wordPrior);
            nint width = Width;
            T* priors = scales + width;
            for (nint token = 0; token < Size; token++, sums += width)
            {
                T* word = ByWord + (Words[token] * width);
                T* document = ByDocument + (Documents[token] * width);
                nint ahead = token < following ? token + Size : token;
                T* nextWord = ByWord + (Words[ahead] * width);
                T* nextDocument = ByDocument + (Documents[ahead] * width);
                TVector sum = default;
                for (nint topic = 0; topic < width; topic += TSimd.Lanes)
                {
                    if (Sse.IsSupported)
                    {
                        Sse.Prefetch0(nextWord + topic);
                        Sse.Prefetch0(nextDocument + topic);
                    }

                    TVector share =
                        TSimd.MultiplyAdd(TSimd.Load(document + topic), TSimd.Load(scales + topic), TSimd.Load(priors + topic));
                    sum = TSimd.MultiplyAdd(TSimd.Add(TSimd.Load(word + topic), prior), share, sum);
                    TSimd.Store(sum, sums + topic);
                }
            }
        }

        /// <summary>Draws a lane by its total, and then a topic in that lane by bisection. Neither has a branch.</summary>
        [MethodImpl(Hot | MethodImplOptions.NoInlining)]
        public readonly ulong Draw(T* sums, int topics, ulong seed, int* lanes, T* targets)
        {
            const int Bits = 23;
            const ulong Mask = (1 << Bits) - 1;
            T unit = T.CreateTruncating(1f / (1 << Bits));
            (nint width, nint size) = (Width, Size);
            T* totals = sums + width - TSimd.Lanes;
            for (nint token = 0; token < size; token++, totals += width)
            {
                ulong bits = RandomStream.Mix(seed += RandomStream.GoldenRatio);
                int lane = TSimd.LaneAt(TSimd.Load(totals), T.CreateTruncating((int)(bits & Mask)) * unit) & (TSimd.Lanes - 1);
                lanes[token] = lane;
                targets[token] = totals[lane] * (T.CreateTruncating((int)(bits >> (64 - Bits))) * unit);
            }

            for (nint left = width / TSimd.Lanes; left > 1; left -= left / 2)
            {
                int step = (int)(left / 2) * TSimd.Lanes;
                T* before = sums + step - TSimd.Lanes;
                for (nint token = 0; token < size; token++, before += width)
                {
                    lanes[token] += step & -Unsafe.BitCast<bool, byte>(before[lanes[token]] <= targets[token]);
                }
            }

            // Rounding can reach a lane that holds only padding.
            for (nint token = 0; token < size; token++)
            {
                if (lanes[token] < topics)
                {
                    Topics[token] = lanes[token];
                }
            }

            return seed;
        }
    }
}
