package jdk.test.whitebox;

import java.lang.reflect.Executable;

/**
 * The part of HotSpot's testing interface that controls its compilers. The JVM binds these methods by their names, and
 * only for a class of this name on the boot class path.
 */
public final class WhiteBox {
    private static native void registerNatives();

    static {
        registerNatives();
    }

    public native boolean enqueueMethodForCompilation0(Executable method, int level, int entry);

    public native int getMethodCompilationLevel0(Executable method, boolean isOnStack);

    public native void makeMethodNotCompilable0(Executable method, int level, boolean isOnStack);

    public native int deoptimizeMethod0(Executable method, boolean isOnStack);

    public native boolean testSetDontInlineMethod0(Executable method, boolean isForbidden);

    public native boolean testSetForceInlineMethod0(Executable method, boolean isForced);

    public native void deoptimizeAll();

    public native int addCompilerDirective(String directive);

    /** Gives null if the JVM has no such flag. */
    public native Boolean getBooleanVMFlag(String name);

    public native void setBooleanVMFlag(String name, boolean value);

    /** Gives null if the JVM has no such flag. */
    public native Long getUintVMFlag(String name);

    public native void setUintVMFlag(String name, long value);
}
