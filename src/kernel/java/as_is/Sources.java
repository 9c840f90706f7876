package litmuslab;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import javax.tools.FileObject;
import javax.tools.ForwardingJavaFileManager;
import javax.tools.ForwardingJavaFileObject;
import javax.tools.JavaFileObject;
import javax.tools.SimpleJavaFileObject;
import javax.tools.StandardJavaFileManager;
import javax.tools.StandardLocation;

/** Gives javac each source as the parent decodes it, and keeps the classes back until all have compiled. */
final class Sources extends ForwardingJavaFileManager<StandardJavaFileManager> {
    private record Compiled(String name, String source, ByteArrayOutputStream bytes) {}

    private static final class Source extends ForwardingJavaFileObject<JavaFileObject> {
        private String text;

        Source(JavaFileObject file) {
            super(file);
        }

        static FileObject unwrap(FileObject file) {
            return file instanceof Source source ? source.fileObject : file;
        }

        /** javac itself takes {@code A.JAVA} for no source. */
        @Override
        public Kind getKind() {
            return Kind.SOURCE;
        }

        @Override
        public boolean isNameCompatible(String simpleName, Kind kind) {
            String name = Path.of(getName()).getFileName().toString();
            return name.startsWith(simpleName) && name.substring(simpleName.length()).equalsIgnoreCase(kind.extension);
        }

        @Override
        public CharSequence getCharContent(boolean ignoresErrors) throws IOException {
            if (text == null) {
                Parent.answer("read", List.of(getName()));
                Words reply = Parent.request();
                if (!reply.nextBoolean()) {
                    throw new IOException(reply.nextText());
                }
                text = reply.nextText();
            }
            return text;
        }
    }

    private final List<Compiled> classes = new ArrayList<>();

    Sources(StandardJavaFileManager files) {
        super(files);
    }

    List<JavaFileObject> of(List<Path> paths) {
        List<JavaFileObject> sources = new ArrayList<>();
        fileManager.getJavaFileObjectsFromPaths(paths).forEach(file -> sources.add(new Source(file)));
        return sources;
    }

    private static List<JavaFileObject> wrap(Iterable<? extends JavaFileObject> files) {
        List<JavaFileObject> wrapped = new ArrayList<>();
        for (JavaFileObject file : files) {
            wrapped.add(file.getKind() == JavaFileObject.Kind.SOURCE ? new Source(file) : file);
        }
        return wrapped;
    }

    @Override
    public Iterable<JavaFileObject> list(Location place, String name, Set<JavaFileObject.Kind> kinds, boolean recurses)
            throws IOException {
        return wrap(super.list(place, name, kinds, recurses));
    }

    /** The tests run on the class path, so a tree's module is ignored. In it, jcstress's names would be out of sight. */
    @Override
    public JavaFileObject getJavaFileForInput(Location place, String name, JavaFileObject.Kind kind) throws IOException {
        boolean isModule = place == StandardLocation.SOURCE_PATH && name.equals("module-info");
        return isModule ? null : super.getJavaFileForInput(place, name, kind);
    }

    @Override
    public String inferBinaryName(Location place, JavaFileObject file) {
        return super.inferBinaryName(place, (JavaFileObject) Source.unwrap(file));
    }

    @Override
    public boolean isSameFile(FileObject one, FileObject other) {
        return super.isSameFile(Source.unwrap(one), Source.unwrap(other));
    }

    @Override
    public boolean contains(Location place, FileObject file) throws IOException {
        return super.contains(place, Source.unwrap(file));
    }

    @Override
    public JavaFileObject getJavaFileForOutput(Location place, String name, JavaFileObject.Kind kind, FileObject source) {
        Compiled compiled = new Compiled(name, source.getName(), new ByteArrayOutputStream());
        classes.add(compiled);
        return new SimpleJavaFileObject(URI.create("memory:///" + classes.size()), kind) {
            @Override
            public OutputStream openOutputStream() {
                return compiled.bytes;
            }
        };
    }

    /** Gives the word "class", the name and the source of each. */
    List<String> writeClasses(Path folder) throws IOException {
        List<String> written = new ArrayList<>();
        for (Compiled compiled : classes) {
            Path file = folder.resolve(compiled.name.replace('.', '/') + ".class");
            Files.createDirectories(file.getParent());
            Files.write(file, compiled.bytes.toByteArray());
            written.addAll(List.of("class", compiled.source, compiled.name));
        }
        return written;
    }
}
